// Runs a command of `multi` from the bundle that its first argument names, and then saves the bytecode. See compile.ts.
import { readFileSync } from 'node:fs';
import { compile, runAsModule } from '../../packages/cli/src/system/bytecode';
import { writeBytecode } from './compile';

const [file = '', ...words] = process.argv.slice(2);
const script = compile(file, readFileSync(file));
process.on('exit', () => writeBytecode(file, script));
const { runCli } = runAsModule(script, file) as { runCli: (args: string[]) => Promise<void> };
void runCli(words);
