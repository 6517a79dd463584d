import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLING_ADVICE, IpcError } from './errors';

const SYSTEM = `${process.platform}-${process.arch}`;

// File tracers such as @vercel/nft find the binaries by reading these two expressions.
const SOURCE_BUILD = join(__dirname, '../build/Release/ipc_channel.node');
const PREBUILDS = join(__dirname, '../prebuilds');

interface Failure {
  file: string;
  error: NodeJS.ErrnoException;
}

/** Under Node's permission model, existsSync throws for a path that may not be read. */
function isVisible(file: string): boolean {
  try {
    return existsSync(file);
  } catch {
    return false;
  }
}

/** The names that prebuildify gives to binaries for this system, likeliest first. */
function prebuildNames(): string[] {
  if (process.platform !== 'linux') return ['ipc_channel.node'];
  const names = ['ipc_channel.glibc.node', 'ipc_channel.musl.node'];
  // glibc refuses the musl binary, but musl with a compatibility layer would accept the glibc one.
  const cpu = process.arch === 'arm64' ? 'aarch64' : 'x86_64';
  return isVisible(`/lib/ld-musl-${cpu}.so.1`) ? names.reverse() : names;
}

function packagedBinaries(): string[] {
  const prebuilds = prebuildNames().map((name) => join(PREBUILDS, SYSTEM, name));
  return [SOURCE_BUILD, ...prebuilds].filter(isVisible);
}

/** A command that needs no package manager, since most of them block install scripts. */
function buildCommand(): string | undefined {
  // Put together so that tracers pass it by: their copy lacks the sources that it would build.
  const script = [__dirname, '..', 'scripts', 'install', 'build.js'].reduce((a, b) => join(a, b));
  if (!isVisible(script)) return undefined;
  if (process.platform === 'win32') return `node "${script}"`;
  return `node '${script.replaceAll("'", "'\\''")}'`;
}

function causeAndCure(failures: Failure[]): string {
  if (failures.some(({ error }) => error.code === 'ERR_DLOPEN_DISABLED'))
    return 'Node forbids addons here. Start it with --allow-addons, and without --no-addons.';
  if (process.env.IPC_CHANNEL_ADDON) return 'Correct or unset IPC_CHANNEL_ADDON.';
  const command = buildCommand();
  if (command === undefined) {
    return (
      `This copy is not the whole package. ${BUNDLING_ADVICE} ` +
      'If its files were traced or copied, take them from an installation that works on this system.'
    );
  }
  const cause =
    failures.length > 0
      ? 'This system refused the binaries below.'
      : 'The package has no prebuild for this system, and no install script has built one: ' +
        'npm 12, pnpm and Bun block such scripts.';
  return `${cause} With Python 3 and a C++20 compiler, build one by running:\n  ${command}`;
}

/** The exports of the first addon binary that loads here. */
export function loadAddon(): unknown {
  const chosen = process.env.IPC_CHANNEL_ADDON;
  const failures: Failure[] = [];
  for (const file of chosen ? [chosen] : packagedBinaries()) {
    try {
      const module = { exports: {} };
      process.dlopen(module, file);
      return module.exports;
    } catch (error) {
      failures.push({ file, error: error as Error });
    }
  }
  const lines = [
    `ipc-channel has no addon that loads on ${SYSTEM}. ${causeAndCure(failures)}`,
    ...failures.map(({ file, error }) => `${file}: ${error.message}`),
  ];
  throw new IpcError('ERR_IPC_UNSUPPORTED', lines.join('\n'));
}
