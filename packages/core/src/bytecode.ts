import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';

/* eslint-disable @typescript-eslint/no-require-imports -- import() would start the slower ES module loader */

function bytecodePath(file: string): string {
  return `${file}.${process.version}-${process.platform}-${process.arch}.bytecode`;
}

function compile(file: string, cachedData?: Buffer): Script {
  const source = `(function (exports, require, module, __filename, __dirname) {${readFileSync(file, 'utf8')}\n})`;
  return new Script(source, { filename: file, cachedData });
}

/**
 * `require` for a bundle that every request runs. Compiling it is a third of what the helper adds to Node's own start,
 * so the build leaves V8's bytecode beside it. That serves only the Node that made it; any other compiles the source.
 */
export function requireCompiled(file: string): unknown {
  if (!existsSync(bytecodePath(file))) return require(file);
  const module = { exports: {} };
  const folder = dirname(file);
  const run = compile(file, readFileSync(bytecodePath(file))).runInThisContext() as (
    ...args: unknown[]
  ) => void;
  // A bundle asks for each built-in module many times, and `require` takes the long way each time.
  const load = (id: string): unknown =>
    process.getBuiltinModule(id) ?? require(id.startsWith('.') ? join(folder, id) : id);
  run(module.exports, load, module, file, folder);
  return module.exports;
}

/** For the build: where a bundle's bytecode goes, and the script to take it from. */
export function forBytecode(file: string): { path: string; script: Script } {
  return { path: bytecodePath(file), script: compile(file) };
}
