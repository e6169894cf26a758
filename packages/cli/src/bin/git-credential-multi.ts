#!/usr/bin/env node
import { runHelper } from '../helper/run';

void runHelper('git-credential-multi', process.argv.slice(2));
