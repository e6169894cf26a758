#!/usr/bin/env node
import { ensureNode } from './system/node-version';

ensureNode('ejson');
void import('./serve/ejson-command').then(({ runEjson }) => runEjson(process.argv.slice(2)));
