// Both git-credential-multi and git-credential-ejson. It starts as the sh script beside this file.
import { basename } from 'node:path';
import { runHelper } from '../helper/run';

void runHelper(basename(process.argv[1] ?? '', '.js'), process.argv.slice(2));
