#!/usr/bin/env node
import { join } from 'node:path';
import type * as main from '../multi/main';
import { requireCompiled } from '../system/bytecode';

const { runCli } = requireCompiled(join(__dirname, 'main.js')) as typeof main;

void runCli(process.argv.slice(2));
