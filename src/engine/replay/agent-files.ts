import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve } from 'node:path';
import type { Header } from '../../format/trajectory/run.js';
import { escapeRegExp } from '../../platform/patterns.js';
import { sourceFiles } from './source-files.js';

const SCRIPT = /\.([cm]?[jt]s|[jt]sx)$/;
const BUILD_FOLDER = /(^|\/)(dist|build|out|lib)(\/(cjs|esm))?\//;
const BUILT = ['**/{dist,build,out}/**'];
const TESTS = ['**/*.{test,spec}.*'];

/** The files that may define the run's agent, most likely first. Each is only looked for if the earlier ones fail. */
export function* agentFiles({ agent, module }: Header, globs: string[] | undefined): Generator<string> {
  const noted = module === undefined ? [] : notedFiles(module);
  const definition = new RegExp(`\\bagent\\)?(<[^(]*>)?\\(\\s*['"\`]${escapeRegExp(agent)}['"\`]`);
  const defines = (file: string): boolean => definition.test(textOf(file));
  if (globs) {
    const configured = sourceFiles(globs)
      .filter((file) => SCRIPT.test(file))
      .map((file) => resolve(file));
    yield* configured.filter((file) => noted.includes(file));
    yield* configured.filter(defines);
    yield* configured.filter((file) => !/\.(test|spec)\./.test(file));
  }
  yield* noted;
  const found = sourceFiles('**/*.{js,jsx,mjs,cjs,ts,tsx,mts,cts}', [...BUILT, ...TESTS]).filter(defines);
  // With several, any choice would be a guess.
  if (found.length === 1) yield* found;
}

/**
 * The module that the run names, its source first if it was built. The name may come from a stranger, so the file
 * must lie inside the project and be one that defines agents.
 */
function notedFiles(module: string): string[] {
  const places = BUILD_FOLDER.test(module)
    ? [module.replace(BUILD_FOLDER, '$1src/'), module.replace(BUILD_FOLDER, '$1'), module]
    : [module];
  const extensions = (path: string): string[] => [
    path.replace(/\.([cm]?)js$/, '.$1ts'),
    path.replace(/\.[cm]?js$/, '.ts'),
    path.replace(/\.js$/, '.tsx'),
    path,
  ];
  return [...new Set(places.flatMap(extensions))]
    .map((path) => resolve(path))
    .filter(
      (file) => SCRIPT.test(file) && isInProject(file) && /\bagent\)?(<[^(]*>)?\(|\bagent as \w+/.test(textOf(file)),
    );
}

function isInProject(file: string): boolean {
  const inside = (path: string, root: string): boolean => {
    const from = relative(root, path);
    return !isAbsolute(from) && !from.split(/[\\/]/).some((segment) => segment === '..' || segment === 'node_modules');
  };
  try {
    return inside(file, process.cwd()) && inside(realpathSync(file), realpathSync('.')) && statSync(file).isFile();
  } catch {
    return false;
  }
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
