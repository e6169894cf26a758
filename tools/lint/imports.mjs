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
 * Its option lists the folders under `src` from the top down. A file belongs to the longest name that fits it.
 * @type {import('eslint').Rule.RuleModule}
 */
export const importsPointDown = {
  meta: { schema: [{ type: 'array', items: { type: 'string' } }] },
  create({ filename, sourceCode, options, report }) {
    const [rooms = []] = /** @type {string[][]} */ (options);
    /** @param {string} file @returns {string | undefined} */
    const roomOf = (file) => {
      const path = file.replaceAll(sep, '/').replace(/^.*\/src\//, '');
      return rooms.filter((room) => path.startsWith(room)).sort((a, b) => b.length - a.length)[0];
    };
    const own = roomOf(filename);
    /** @param {string} target @returns {string | undefined} */
    const problemWith = (target) => {
      const other = roomOf(target);
      if (own && other && rooms.indexOf(other) < rooms.indexOf(own))
        return `${own} may not import ${other}, which stands above it.`;
      return leads(target, filename) ? `${relative(dirname(filename), target)} leads back here.` : undefined;
    };
    return {
      Program(node) {
        if (rooms.length && !own) report({ node, message: 'Give this folder a place in eslint.config.mjs.' });
        for (const { target, at } of importsOf(filename, sourceCode.text)) {
          const message = problemWith(target);
          if (message) report({ loc: sourceCode.getLocFromIndex(at), message });
        }
      },
    };
  },
};
