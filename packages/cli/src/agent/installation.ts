import { fileStamp } from '@git-credential-multi/core/internal';
import { join } from 'node:path';

/** The helper of the installation that this code is part of. */
export const PROGRAM = join(__dirname, 'git-credential-multi.js');

const stampAtStart = fileStamp(PROGRAM);

/** Whether `program` leads to this very file. An upgrade replaces the file under a running agent. */
export function isOurProgram(program: string): boolean {
  return fileStamp(program) === stampAtStart;
}
