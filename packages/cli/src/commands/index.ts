// Every run of `multi` loads this file, so a command loads anything heavy with `await import()`.
import { Add } from './add';
import { AgentStart } from './agent/start';
import { AgentStatus } from './agent/status';
import { AgentStop } from './agent/stop';
import { Backends } from './backends';
import { Doctor } from './doctor';
import { Edit } from './edit';
import { Export } from './export';
import { Import } from './import';
import { KeysAdd } from './keys/add';
import { KeysList } from './keys/list';
import { KeysRemove } from './keys/remove';
import { KeysTrust } from './keys/trust';
import { List } from './list';
import { Migrate } from './migrate';
import { PluginsInstall } from './plugins/install';
import { Restore } from './restore';
import { Rm } from './rm';
import { Setup } from './setup';
import { Show } from './show';
import { Upgrade } from './upgrade';
import { Which } from './which';

export { suggestCommand } from '../oclif/suggest';
export { afterUninstall } from '../plugins/hooks';

/** The commands by name. package.json points oclif here. */
export const COMMANDS = {
  add: Add,
  'agent:start': AgentStart,
  'agent:status': AgentStatus,
  'agent:stop': AgentStop,
  backends: Backends,
  doctor: Doctor,
  edit: Edit,
  export: Export,
  import: Import,
  'keys:add': KeysAdd,
  'keys:list': KeysList,
  'keys:remove': KeysRemove,
  'keys:trust': KeysTrust,
  list: List,
  migrate: Migrate,
  'plugins:install': PluginsInstall,
  restore: Restore,
  rm: Rm,
  setup: Setup,
  show: Show,
  upgrade: Upgrade,
  which: Which,
};
