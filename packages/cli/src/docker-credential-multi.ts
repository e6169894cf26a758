#!/usr/bin/env node
import { ensureNode } from './system/node-version';

ensureNode('docker-credential-multi');
void import('./serve/docker-helper').then(({ runDockerHelper }) => runDockerHelper(process.argv.slice(2)));
