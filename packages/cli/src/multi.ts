#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type * as main from './commands/main';
import { requireCompiled } from './system/bytecode';
import { dataDir, ensureHome } from './system/folders';
import { ensureNode } from './system/node-version';

ensureNode('multi');
// Oclif asks for the home folder as it loads.
ensureHome();
const words = process.argv.slice(2);
// A plugin that the user has installed may take part in any command, through oclif's hooks.
const isPlainList = words.join() === 'list' && !existsSync(join(dataDir(), 'package.json'));
const { runCli } = requireCompiled(join(__dirname, isPlainList ? 'plain-list.js' : 'main.js')) as typeof main;

void runCli(words);
