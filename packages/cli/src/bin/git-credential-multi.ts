// Both git-credential-multi and git-credential-ejson. It starts as the sh script beside this file.
import { requireCompiled } from '@git-credential-multi/core/bytecode';
import { basename, join } from 'node:path';
import type * as helper from '../helper/run';

const { runHelper } = requireCompiled(join(__dirname, 'run.js')) as typeof helper;

void runHelper(basename(process.argv[1] ?? '', '.js'), process.argv.slice(2));
