#!/usr/bin/env node
import { runCli } from '../multi/main';

void runCli(process.argv.slice(2));
