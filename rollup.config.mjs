// Joins the modules that tsc compiled into dist/. Node takes longer to find and read a small file
// than to run it, so a few large ones keep imports and the start of a child quick. Rollup puts each
// module in one file, which only the entry points that use the module load.
import fs from 'node:fs';
import path from 'node:path';

const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
// As in tsconfig.json.
const rootDir = 'lib';
const outDir = '.cache/tsc';
const sourceOf = (name) => path.resolve(rootDir, `${name}.ts`);
const nameOf = (source) => path.relative(rootDir, source).replace(/\.ts$/, '');

const entryPoints = Object.values(readJson('package.json').exports)
  .filter((conditions) => conditions.require)
  .map((conditions) => conditions.require.slice('./dist/'.length, -'.js'.length))
  .filter((name) => fs.existsSync(sourceOf(name)));

/** Reads each module of lib/ as tsc compiled it, and passes its declarations on. */
const compiledByTsc = {
  name: 'compiled-by-tsc',
  resolveId(specifier, importer) {
    if (importer === undefined) return null;
    const stem = path.resolve(importer, '..', specifier);
    return [`${stem}.ts`, path.join(stem, 'index.ts')].find(fs.existsSync);
  },
  load(source) {
    const file = path.join(outDir, `${nameOf(source)}.js`);
    const map = { ...readJson(`${file}.map`), sources: [source] };
    return { code: fs.readFileSync(file, 'utf8'), map };
  },
  generateBundle() {
    for (const file of fs.readdirSync(rootDir, { recursive: true })) {
      if (!file.endsWith('.ts') || file.endsWith('.d.ts')) continue;
      const fileName = file.replace(/\.ts$/, '.d.ts');
      const source = fs.readFileSync(path.join(outDir, fileName));
      this.emitFile({ type: 'asset', fileName, source });
    }
  },
};

/** `import` gets a file that re-exports the CommonJS one, so both give the same classes. */
const esWrappers = {
  name: 'es-wrappers',
  generateBundle(_options, bundle) {
    for (const name of entryPoints) {
      const from = `from './${path.basename(name)}.js';\n`;
      const source = `export { ${bundle[`${name}.js`].exports.join(', ')} } ${from}`;
      this.emitFile({ type: 'asset', fileName: `${name}.mjs`, source });
      this.emitFile({ type: 'asset', fileName: `${name}.d.mts`, source: `export * ${from}` });
    }
  },
};

/** Keeps `__dirname` true: lib/process/ becomes dist/process/, and lib/ becomes dist/. */
function sharedFileName({ moduleIds }) {
  const isOfProcess = moduleIds.some((id) => nameOf(id).startsWith(`process${path.sep}`));
  return `${isOfProcess ? 'process/' : ''}shared-[name].js`;
}

export default {
  input: {
    ...Object.fromEntries(entryPoints.map((name) => [name, sourceOf(name)])),
    'process/child': sourceOf('process/child/main'),
    bundling: sourceOf('bundling'),
    internals: sourceOf('internals'),
  },
  external: /^node:/,
  treeshake: { moduleSideEffects: 'no-external' },
  onwarn: ({ message }) => console.error(message),
  plugins: [compiledByTsc, esWrappers],
  output: {
    dir: 'dist',
    format: 'cjs',
    esModule: true,
    sourcemap: true,
    generatedCode: { constBindings: true },
    chunkFileNames: sharedFileName,
    // Or else shared code may move into internals.js, which is not packed.
    experimentalMinChunkSize: 0,
    hoistTransitiveImports: false,
  },
};
