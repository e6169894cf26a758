// Puts the example plugin into core's dist/, so that a plugin's author needs no checkout.
import { cpSync } from 'node:fs';
import { join } from 'node:path';

for (const part of ['package.json', 'src'])
  cpSync(join(__dirname, '..', 'example-plugin', part), join('dist', 'example', part), { recursive: true });
