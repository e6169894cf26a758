import type { Finding } from '@git-credential-multi/core';
import { findingOf } from '@git-credential-multi/core/internal';
import { findPlugin, loadFrom, type Plugin } from '../stores/plugins';

/** What keeps a plugin's backends from being used. */
export function pluginFindings(plugin: Plugin): Finding[] {
  return Object.keys(plugin.backends).flatMap((name): Finding[] => {
    try {
      loadFrom(plugin, name);
    } catch (error) {
      return [findingOf(error)];
    }
    const owner = findPlugin(name)?.name;
    if (owner === plugin.name) return [];
    const problem = owner ? `belongs to ${owner} already` : 'may hold only letters, digits, _ and -';
    return [
      {
        level: 'error',
        message: `the plugin ${plugin.name} names a backend "${name}", but that name ${problem}`,
        fix: `run "multi plugins:uninstall ${plugin.name}"`,
      },
    ];
  });
}
