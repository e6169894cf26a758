// Writes dist/version, which `multi --version` prints. It is outside the bundles, so a new commit needs no new build.
import { writeFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { version } from '../../package.json';
import { buildId } from './build-id';

const root = join(__dirname, '..', '..');
mkdirSync(join(root, 'dist'), { recursive: true });
writeFileSync(join(root, 'dist', 'version'), `${version}+${buildId(root)}\n`);
