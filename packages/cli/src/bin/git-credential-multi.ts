// Both git-credential-multi and git-credential-ejson. It starts as the sh script beside this file.
import { basename, join } from 'node:path';
import type * as helper from '../helper/run';
import { requireCompiled } from '../system/bytecode';

const { runHelper } = requireCompiled(join(__dirname, 'run.js')) as typeof helper;

void runHelper(basename(process.argv[1] ?? '', '.js'), process.argv.slice(2));
