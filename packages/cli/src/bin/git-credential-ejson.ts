#!/usr/bin/env node
import { runHelper } from '../helper/run';

void runHelper('git-credential-ejson', process.argv.slice(2));
