import { join } from 'node:path';
import { expandPath, ProblemError } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { PACKAGES_DIR } from '../system/folders';
import { findNpm } from './plugins/find-npm';
import { installPlugin } from './plugins/install';
import { originOf } from './plugins/origin';
import { pack } from './plugins/tarballs';
import { BaseCommand } from './support/base-command';

/** Stands in front of @oclif/plugin-plugins' command of the same name, which does the installing. */
export class PluginsInstall extends BaseCommand {
  static override summary = 'Install a plugin from the npm registry, a tarball, a folder or a git URL';
  static override description =
    'A plugin runs as you and can read your secrets, so install only one that you trust. MULTI_NPM_REGISTRY names another registry.';
  static override examples = [
    'multi plugins:install NAME@1.2.0',
    'multi plugins:install ./my-backend-1.0.0.tgz',
    'multi plugins:install git+https://git.example.com/my-backend.git',
  ];
  static override aliases = ['plugins:add'];
  static override args = {
    plugin: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'a name, a path or a URL; there may be several',
    }),
  };
  static override flags = {
    force: Flags.boolean({ char: 'f', summary: "fetch it even if it is in npm's cache" }),
    silent: Flags.boolean({ char: 's', summary: "hide npm's output", exclusive: ['verbose'] }),
    verbose: Flags.boolean({ char: 'v', summary: "show all of npm's output" }),
  };
  static override strict = false;

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(PluginsInstall);
    const origins = (argv as string[]).map(originOf);
    // Oclif would report a missing npm as a plugin that is missing from the registry.
    findNpm();
    const original = await this.config.plugins.get('@oclif/plugin-plugins')?.findCommand('plugins:install');
    if (!original)
      throw new ProblemError('failed', '@oclif/plugin-plugins is missing', {
        fixes: ['install git-credential-multi again'],
      });
    const passed = Object.keys(flags).map((name) => `--${name}`);
    for (const origin of origins) {
      const backends = await installPlugin(origin, (spec) => original.run([spec, ...passed], this.config));
      for (const name of backends)
        this.ui.log({
          message: `The ${name} backend is ready`,
          fixes: [{ say: 'to use it, run', run: ['multi', 'setup', '--backend', name] }],
        });
    }
  }
}

export class PluginsCore extends BaseCommand {
  static override summary = 'Pack the library for writing a backend, as a tarball for npm';
  static override description = 'It holds the types, the kit, the contract suite and an example.';
  static override examples = ['multi plugins:core vendor'];
  static override args = {
    folder: Args.string({ required: true, ignoreStdin: true, description: 'where the tarball goes' }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(PluginsCore);
    this.ui.log(pack(join(PACKAGES_DIR, 'core'), expandPath(args.folder), '--ignore-scripts').path);
  }
}
