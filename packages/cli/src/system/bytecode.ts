// Compiling the bundles that every request runs would add a sixth to its time, so the build leaves V8's bytecode
// beside them. That serves only the Node that made it. Any other compiles the source.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';

/* eslint-disable @typescript-eslint/no-require-imports -- import() would start the slower ES module loader */

const DIGEST_BYTES = 32;

export function bytecodePath(file: string): string {
  return `${file}.${process.version}-${process.platform}-${process.arch}.bytecode`;
}

export function compile(file: string, source: Buffer, cachedData?: Buffer): Script {
  // Joined as bytes: a second copy of the text would bring on a garbage collection.
  const start = Buffer.from('(function (exports, require, module, __filename, __dirname) {');
  return new Script(Buffer.concat([start, source, Buffer.from('\n})')]).toString(), {
    filename: file,
    cachedData,
  });
}

/** A bytecode file starts with this. V8 itself compares only the source's length, and crashes on damage. */
export function digestOf(source: Buffer, bytecode: Buffer): Buffer {
  return createHash('sha256').update(source).update(bytecode).digest();
}

function precompiled(file: string): Script | undefined {
  try {
    const stored = readFileSync(bytecodePath(file));
    const [source, bytecode] = [readFileSync(file), stored.subarray(DIGEST_BYTES)];
    const sound = digestOf(source, bytecode).equals(stored.subarray(0, DIGEST_BYTES));
    return sound ? compile(file, source, bytecode) : undefined;
  } catch {
    return undefined;
  }
}

/** `require`, through the file's bytecode if that is whole and was made from this very source. */
export function requireCompiled(file: string): unknown {
  const script = require.cache[file] ? undefined : precompiled(file);
  return script ? runAsModule(script, file) : require(file);
}

/** Runs what `compile` made of a file, and gives its exports. */
export function runAsModule(script: Script, file: string): unknown {
  const run = script.runInThisContext() as (...args: unknown[]) => void;
  // Oclif requires its own bundle again, for the commands.
  const module = (require.cache[file] = { exports: {}, loaded: true } as NodeJS.Module);
  const folder = dirname(file);
  // A bundle asks for each built-in module many times, and `require` takes the long way each time.
  const load = (id: string): unknown =>
    process.getBuiltinModule?.(id) ?? require(id.startsWith('.') ? join(folder, id) : id);
  run(module.exports, Object.assign(load, require), module, file, folder);
  return module.exports;
}
