#!/usr/bin/env node
import { join } from 'node:path';
import type * as main from './commands/main';
import { requireCompiled } from './system/bytecode';
import { ensureHome } from './system/folders';
import { ensureNode } from './system/node-version';

ensureNode('multi');
// Oclif asks for the home folder as it loads.
ensureHome();
const { runCli } = requireCompiled(join(__dirname, 'main.js')) as typeof main;

void runCli(process.argv.slice(2));
