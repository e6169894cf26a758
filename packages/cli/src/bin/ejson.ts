#!/usr/bin/env node
import { ensureNode } from '../system/node-version';

ensureNode('ejson');
void import('../helper/lend-to-ejson').then(({ runEjson }) => runEjson(process.argv.slice(2)));
