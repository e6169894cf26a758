// An ESLint rule that holds the direction of imports. Type imports and lazy ones count like any other.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

/**
 * The files that a source imports by a relative path, each with where it says so.
 * @param {string} file @param {string} text @returns {{ target: string, at: number }[]}
 */
function importsOf(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: `${resolve(dirname(file), fileName)}.ts`, at: pos }));
}

/** @type {Map<string, string[]>} */
const graph = new Map();

/** @param {string} from @param {string} to @param {Set<string>} seen @returns {boolean} */
function leads(from, to, seen = new Set()) {
  if (from === to) return true;
  if (seen.has(from) || !existsSync(from)) return false;
  seen.add(from);
  const next = graph.get(from) ?? importsOf(from, readFileSync(from, 'utf8')).map(({ target }) => target);
  graph.set(from, next);
  return next.some((file) => leads(file, to, seen));
}

/**
 * Its option names each folder under `src`, with the other folders that it may import. `.` is the files in `src` itself.
 * @type {import('eslint').Rule.RuleModule}
 */
export const allowedImports = {
  meta: { schema: [{ type: 'object' }] },
  create({ filename, sourceCode, options, report }) {
    const [arrows] = /** @type {(Record<string, string[]> | undefined)[]} */ (options);
    /** @param {string} file @returns {string} */
    const folderOf = (file) => /^.*\/src\/([^/]+)\//.exec(file.replaceAll(sep, '/'))?.[1] ?? '.';
    const own = folderOf(filename);
    /** @param {string} target @returns {string | undefined} */
    const problemWith = (target) => {
      const other = folderOf(target);
      if (other !== own && arrows?.[own]?.includes(other) === false) return `${own} may not import ${other}.`;
      return leads(target, filename) ? `${relative(dirname(filename), target)} leads back here.` : undefined;
    };
    return {
      Program(node) {
        if (arrows && !arrows[own])
          report({ node, message: 'Give this folder a place in eslint.config.mjs.' });
        for (const { target, at } of importsOf(filename, sourceCode.text)) {
          const message = problemWith(target);
          if (message) report({ loc: sourceCode.getLocFromIndex(at), message });
        }
      },
    };
  },
};
