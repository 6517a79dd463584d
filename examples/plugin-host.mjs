// A host runs a plugin in a process of its own, and starts it again whenever it crashes.
// The plugin is this same file, to keep the example in one piece.
import { isSpawned } from 'ipc-channel/process';
import { start } from 'ipc-channel/rpc';

export async function render(text, { log }) {
  if (text === 'poison') process.kill(process.pid, 'SIGKILL');
  await log(`rendering ${text}`);
  return `<p>${text}</p>`;
}

if (!isSpawned) {
  let plugin = start(import.meta.url);

  for (const text of ['one', 'poison', 'two']) {
    if (plugin.closed) {
      console.log(`restarting after ${(await plugin.ended)?.code ?? 'a timeout'}`);
      plugin = start(import.meta.url);
    }
    const log = (line) => console.log(`[plugin] ${line}`);
    try {
      console.log(await plugin.with({ timeout: 30_000 }).call.render(text, { log }));
    } catch (error) {
      console.log(`could not render ${text}`);
      // A plugin that hangs is replaced like one that has crashed.
      if (error.code === 'ERR_IPC_TIMEOUT') plugin.close();
    }
  }
  plugin.close();
}
