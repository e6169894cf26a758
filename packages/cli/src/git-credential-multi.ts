// Both git-credential-multi and git-credential-ejson. It starts as the sh script beside this file.
import { basename, join } from 'node:path';
import type * as helper from './serve/helper';
import { requireCompiled } from './system/bytecode';
import { ensureNode } from './system/node-version';

const command = basename(process.argv[1] ?? '', '.js');
ensureNode(command);
const { runHelper } = requireCompiled(join(__dirname, 'helper.js')) as typeof helper;

void runHelper(command, process.argv.slice(2));
