#!/usr/bin/env node
import { runCli } from '../oclif/main';

void runCli(process.argv.slice(2));
