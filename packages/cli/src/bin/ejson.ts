#!/usr/bin/env node
import type { Context } from '@git-credential-multi/core';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { userContext } from '../system/context';
import { PACKAGES_DIR } from '../system/folders';
import { writeAll } from '../system/stdio';

// The command is the ejson backend's. This package only lends it the way to the user.
const { run } = createRequire(__filename)(
  join(PACKAGES_DIR, 'backend-ejson', 'dist', 'ejson-command.js'),
) as {
  run: (args: string[], context: Context, print: typeof writeAll) => Promise<number>;
};

void run(process.argv.slice(2), userContext('ejson'), writeAll).then((code) => process.exit(code));
