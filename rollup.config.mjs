// Joins the modules that tsc compiled into dist/. Node takes longer to find and read a small file
// than to run it, so a few large ones keep imports and the start of a child quick. Each module is
// in exactly one file.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

// An import would first scan all of TypeScript for its exports.
const { preProcessFile } = createRequire(import.meta.url)('typescript');

const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
// As in tsconfig.json.
const rootDir = 'lib';
const outDir = '.cache/tsc';
const sourceOf = (name) => path.resolve(rootDir, `${name}.ts`);
const nameOf = (source) => path.relative(rootDir, source).replace(/\.ts$/, '');

const CHILD = 'process/child/main';
const entryPoints = Object.values(readJson('package.json').exports)
  .filter((conditions) => conditions.require)
  .map((conditions) => conditions.require.slice('./dist/'.length, -'.js'.length));

function resolve(specifier, importer) {
  const stem = path.resolve(importer, '..', specifier);
  return [`${stem}.ts`, path.join(stem, 'index.ts')].find(fs.existsSync);
}

/** Reads each module of lib/ as tsc compiled it. */
const compiledByTsc = {
  name: 'compiled-by-tsc',
  resolveId: (specifier, importer) => importer && resolve(specifier, importer),
  load(source) {
    const file = path.join(outDir, `${nameOf(source)}.js`);
    const map = { ...readJson(`${file}.map`), sources: [source] };
    return { code: fs.readFileSync(file, 'utf8'), map };
  },
};

/** Passes on the declarations that the entry points reach. */
const declarations = {
  name: 'declarations',
  generateBundle() {
    const sources = new Set(entryPoints.map(sourceOf));
    for (const file of sources) {
      const fileName = `${nameOf(file)}.d.ts`;
      const source = fs.readFileSync(path.join(outDir, fileName), 'utf8');
      this.emitFile({ type: 'asset', fileName, source });
      for (const imported of preProcessFile(source).importedFiles) {
        if (imported.fileName.startsWith('.')) sources.add(resolve(imported.fileName, file));
      }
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

/**
 * The file for a module that is no input. The entry points themselves stay small, because Node
 * scans a CommonJS file for its exports before an ES module may import it.
 */
function fileFor(id, { getModuleInfo }) {
  if (getModuleInfo(id).isEntry) return undefined;
  const users = new Set([id]);
  for (const user of users)
    for (const importer of getModuleInfo(user).importers) users.add(importer);
  const isUsedBy = (name) => users.has(sourceOf(name));
  const [folder] = nameOf(id).split(path.sep);

  if (folder === 'rpc' || folder === 'rust') return `${folder}-core`;
  // These stay in their folder, which keeps `__dirname` true.
  if (folder === 'process') {
    if (!isUsedBy(CHILD)) return 'process/parent';
    return ['process/index', 'rpc'].some(isUsedBy) ? 'process/common' : undefined;
  }
  if (isUsedBy('bincode')) return isUsedBy('index') ? 'common' : 'serde';
  if (folder === 'routing' || folder === 'servers') return 'routing-and-servers';
  return isUsedBy('index') ? 'channels' : undefined;
}

export default {
  input: {
    ...Object.fromEntries(entryPoints.map((name) => [name, sourceOf(name)])),
    'process/child': sourceOf(CHILD),
    // A file of its own, so that it runs before any `require` of Node's modules.
    bundling: sourceOf('bundling'),
    // For tests.
    internals: sourceOf('internals'),
  },
  external: /^node:/,
  treeshake: { moduleSideEffects: 'no-external' },
  onwarn: ({ message }) => console.error(message),
  plugins: [compiledByTsc, declarations, esWrappers],
  output: {
    dir: 'dist',
    format: 'cjs',
    esModule: true,
    sourcemap: true,
    generatedCode: { constBindings: true },
    manualChunks: fileFor,
    onlyExplicitManualChunks: true,
    chunkFileNames: '[name].js',
    // Or else shared code may move into internals.js, which is not packed.
    experimentalMinChunkSize: 0,
    hoistTransitiveImports: false,
  },
};
