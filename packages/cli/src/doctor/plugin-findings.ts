import { findPlugin, loadFrom, type Plugin } from '../stores/plugins';
import { type Diagnosis, diagnosisOf } from '../system/ui';

/** Reports each backend of a plugin that does not load, or whose name is taken or not valid. */
export function pluginFindings(plugin: Plugin): Diagnosis[] {
  return Object.keys(plugin.backends).flatMap((name): Diagnosis | [] => {
    try {
      loadFrom(plugin, name);
    } catch (error) {
      return diagnosisOf(error);
    }
    const owner = findPlugin(name)?.name;
    if (owner === plugin.name) return [];
    const problem = owner ? `belongs to ${owner} already` : 'may hold only letters, digits, _ and -';
    return {
      level: 'error',
      reason: 'bad-plugin',
      message: `the plugin ${plugin.name} names a backend "${name}", but that name ${problem}`,
      fixes: [{ run: ['multi', 'plugins:uninstall', plugin.name] }],
    };
  });
}
