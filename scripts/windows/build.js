// Cross-builds for Windows, x64 with mingw-w64 and arm64 with zig:
// node scripts/windows/build.js [OUTPUT]
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { symbols } = require('node-api-headers');
const { compile, compileAddon } = require('../support/compile');
const { root } = require('../support/root');
const { zig } = require('../support/zig');

const outputFolder = path.join(root, '.cache', 'windows');

/** The options of `compile` that every Windows binary needs. It depends on no DLL of the compiler. */
function mingw() {
  // Debian's default variant has no std::thread.
  const names = ['x86_64-w64-mingw32-g++-posix', 'x86_64-w64-mingw32-g++'];
  const found = names.find((name) => spawnSync(name, ['--version']).status === 0);
  if (!found) throw new Error('mingw-w64 was not found. Install g++-mingw-w64-x86-64-posix.');
  return { compiler: [found], linkFlags: ['-static', '-s', '-Wl,--gc-sections'] };
}

/**
 * An import library would tie the addon to a host named node.exe. This source defines the pointers
 * that imported calls go through, and fills them at load time from whichever host it is.
 */
function writeImportTable() {
  const names = Object.values(symbols.v8).flat();
  const file = path.join(outputFolder, 'imports.cc');
  fs.mkdirSync(outputFolder, { recursive: true });
  fs.writeFileSync(
    file,
    `#include <windows.h>
extern "C" {
${names.map((name) => `FARPROC __imp_${name};`).join('\n')}
}
// The priority puts this before the initializers of static objects.
__attribute__((constructor(101))) static void bindToHost() {
  // The C++ runtime in this file has hooks in every thread, so a worker's end must not unload it.
  HMODULE self;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                     reinterpret_cast<LPCWSTR>(&bindToHost), &self);
  HMODULE host = GetModuleHandleW(L"libnode.dll");
  if (!host) host = GetModuleHandleW(nullptr);
${names.map((name) => `  __imp_${name} = GetProcAddress(host, "${name}");`).join('\n')}
}
`,
  );
  return file;
}

/** Debian has no mingw-w64 for arm64. */
function toolchainFor(arch) {
  if (arch === 'arm64') {
    const compiler = [zig(), 'c++', '-target', 'aarch64-windows-gnu', '-g0'];
    return { compiler, linkFlags: ['-O2', '-s'] };
  }
  const { compiler, linkFlags } = mingw();
  return { compiler, linkFlags: [...linkFlags, '-Wl,--no-insert-timestamp'] };
}

function addonOptions(sources, output, arch) {
  const { compiler, linkFlags } = toolchainFor(arch);
  return {
    compiler,
    sources: [...sources, writeImportTable()],
    flags: ['-DNAPI_EXTERN=__declspec(dllimport)'],
    linkFlags: [...linkFlags, '-shared'],
    output,
  };
}

/** Builds the addon, and resolves to its path. */
function buildWindowsAddon(output = path.join(outputFolder, 'ipc_channel.node'), arch = 'x64') {
  return compileAddon({ backend: 'windows', ...addonOptions([], output, arch) });
}

/** Builds the addon with which tests count a process's handles, and resolves to its path. */
function buildHandleCounter() {
  const sources = ['live_handles', 'counter_addon'].map((name) => `test/windows/native/${name}.cc`);
  const options = addonOptions(sources, path.join(outputFolder, 'handle_counter.node'));
  options.flags.push('-isystem', require('node-api-headers').include_dir);
  return compile(options);
}

module.exports = { buildHandleCounter, buildWindowsAddon, mingw, outputFolder };
if (require.main === module) buildWindowsAddon(process.argv[2]).then(console.log);
