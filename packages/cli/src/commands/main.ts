import { readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { isAbsolute, join } from 'node:path';
import {
  disableCwdProgramSearch,
  messageOf,
  realPath,
  rightfulOwner,
} from '@git-credential-multi/core/internal/kit';
import { Config, type Interfaces, Plugin, run, settings } from '@oclif/core';
import { builtInPlugins } from '../stores/plugins';
import { configDir, dataDir, FOLDER_NAME, PACKAGES_DIR } from '../system/folders';
import { jsonForTerminal } from '../system/format';
import { screenWords } from '../system/secrets';
import { say } from '../system/stdio';
import { productVersion } from '../system/version';
import { COMMANDS, suggestCommand } from './index';
import { withPackageNames } from './plugins/install';
import { commandWords, joinCommand } from './support/command-words';
import { describeFailure, failureAsJson } from './support/failure';

// package.json points oclif at these.
export { COMMANDS, suggestCommand };
/** Oclif inspects every command that it is given, so `loadConfig` gives it only the one that runs, where it can. */
export const commandToRun: Record<string, unknown> = {};
export { acceptYes } from './support/base-command';
export { afterUninstall } from './plugins/install';

/** The build puts this oclif plugin here: see tools/build/plugin-commands.ts. */
const PLUGIN_COMMANDS = { name: '@oclif/plugin-plugins', root: join(__dirname, 'plugin-plugins') };

/** The `multi` command. It ends the process itself, since a backend may leave a connection open. */
export async function runCli(args: string[]): Promise<void> {
  const fail = (error: unknown): void => {
    const failure = describeFailure(error);
    if (failure.message) say('multi', failure);
    process.exitCode = failure.exitCode;
  };
  disableCwdProgramSearch();
  process.on('uncaughtException', (error) => {
    fail(error);
    process.exit();
  });
  // Oclif reports a plugin that it cannot load as a warning of many lines.
  process.removeAllListeners('warning').on('warning', (warning: Error & { detail?: string }) => {
    const [, plugin, reason] = /^plugin: (.*)$[^]*^message: (.*)$/m.exec(warning.detail ?? '') ?? [];
    const text = plugin ? `${plugin}: ${reason}` : messageOf(warning).split('\n')[0];
    const ofPlugin = warning.detail?.includes('module: @oclif/core');
    say(
      'multi',
      ofPlugin
        ? {
            message: `a plugin failed to load (${text})`,
            fixes: [{ say: 'see', run: ['multi', 'plugins:uninstall', '--help'] }],
          }
        : `${text}`,
    );
  });
  await runCommand(joinCommand(args, Object.keys(COMMANDS))).catch(fail);
  process.stdout.write('', () => process.exit());
}

async function runCommand(args: readonly string[]): Promise<void> {
  screen(args);
  const config = await loadConfig(args);
  await run(withPackageNames(commandWords(args, config), config), config);
}

/** Checks the arguments for secrets before oclif sees them, because oclif's messages quote arguments. */
function screen(args: readonly string[]): void {
  try {
    screenWords(args, args[0] === 'keys:add' ? 'give its public half (the .pub file)' : undefined);
  } catch (error) {
    if (args.includes('--json'))
      process.stdout.write(jsonForTerminal({ error: failureAsJson(describeFailure(error)) }));
    throw error;
  }
}

async function loadConfig([command = '']: readonly string[]): Promise<Config> {
  if (/^(autocomplete|plugins)/.test(command)) becomeHomeOwner();
  // Oclif would take a relative XDG_DATA_HOME, and so load plugins from the current folder.
  process.env.MULTI_DATA_DIR = dataDir();
  process.env.MULTI_CONFIG_DIR = configDir();
  // The plugin commands run npm, which would ask the registry for news of itself.
  process.env.npm_config_update_notifier = 'false';
  // Without SHELL, oclif reads passwd, which may have no entry, and on Windows starts PowerShell several times.
  // Only completion needs to know.
  if (!command.startsWith('autocomplete') || !hasAccount())
    process.env.SHELL ||= process.platform === 'win32' ? (process.env.COMSPEC ?? 'cmd.exe') : '/bin/sh';
  // The helper runs a plugin's JavaScript as it is, so the CLI must not compile its TypeScript.
  settings.enableAutoTranspile = false;

  const root = join(PACKAGES_DIR, 'cli');
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Interfaces.PJSON;
  // Finding the plugins that ship in the box takes a sixth of a command, and only they and the help need them.
  const alone = Object.hasOwn(COMMANDS, command) && !/^(autocomplete|plugins)/.test(command);
  if (alone) commandToRun[command] = COMMANDS[command as keyof typeof COMMANDS];
  const commands = { strategy: 'explicit', target: './dist/main.js', identifier: 'commandToRun' } as const;
  const oclif = { ...manifest.oclif, ...(alone && { plugins: undefined, commands }) };
  const pjson = { ...manifest, name: FOLDER_NAME, version: productVersion(), oclif };
  const config = await Config.load({ root, pjson, userPlugins: isAbsolute(dataDir()) });
  if (alone) return config;
  for (const { name, root } of [PLUGIN_COMMANDS, ...builtInPlugins()]) {
    if (config.plugins.has(name)) continue;
    const plugin = new Plugin({ root, type: 'core' });
    await plugin.load();
    config.plugins.set(name, plugin);
  }
  // Loading it again lists the commands of the plugins that were just added.
  return Config.load(config);
}

/** Oclif and npm write many files into the home folder. Under `sudo -E` they would be root's. */
function becomeHomeOwner(): void {
  const owner = rightfulOwner(join(realPath(homedir()), FOLDER_NAME));
  if (!owner?.uid) return;
  process.setgroups?.([owner.gid]);
  process.setgid?.(owner.gid);
  process.setuid?.(owner.uid);
}

function hasAccount(): boolean {
  try {
    return Boolean(userInfo());
  } catch {
    return false;
  }
}
