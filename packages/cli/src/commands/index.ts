import type { Hook } from '@oclif/core';
import { distance } from 'fastest-levenshtein';
import { Add } from './add';
import { AgentStart, AgentStatus, AgentStop } from './agent';
import { Autocomplete, AutocompleteCreate, AutocompleteScript, AutocompleteWords } from './autocomplete';
import { Backends } from './backends';
import { Doctor } from './doctor';
import { Edit } from './edit';
import { Export } from './export';
import { Import } from './import';
import { Join } from './join';
import { KeysAdd, KeysList, KeysRemove, KeysTrust } from './keys';
import { Lend } from './lend';
import { List } from './list';
import { Login } from './login';
import { Logout } from './logout';
import { Merge } from './merge';
import { Migrate } from './migrate';
import { PluginsCore, PluginsInstall } from './plugins';
import { Restore } from './restore';
import { Rm } from './rm';
import { Setup } from './setup';
import { Show } from './show';
import { StartAnew } from './start-anew';
import { didYouMean, noCommand } from './support/command-words';
import { Sync } from './sync';
import { Token } from './token';
import { Upgrade } from './upgrade';
import { Use } from './use';
import { Which } from './which';

/** The commands by name. package.json points oclif here. */
export const COMMANDS = {
  add: Add,
  'agent:start': AgentStart,
  'agent:status': AgentStatus,
  'agent:stop': AgentStop,
  autocomplete: Autocomplete,
  'autocomplete:create': AutocompleteCreate,
  'autocomplete:script': AutocompleteScript,
  'autocomplete:words': AutocompleteWords,
  backends: Backends,
  doctor: Doctor,
  edit: Edit,
  export: Export,
  import: Import,
  join: Join,
  'keys:add': KeysAdd,
  'keys:list': KeysList,
  'keys:remove': KeysRemove,
  'keys:trust': KeysTrust,
  lend: Lend,
  list: List,
  login: Login,
  logout: Logout,
  merge: Merge,
  migrate: Migrate,
  'plugins:core': PluginsCore,
  'plugins:install': PluginsInstall,
  restore: Restore,
  rm: Rm,
  setup: Setup,
  show: Show,
  'start-anew': StartAnew,
  sync: Sync,
  token: Token,
  upgrade: Upgrade,
  use: Use,
  which: Which,
};

/** Oclif runs this for a command that does not exist. It only suggests: a near miss of `rm` must not run. */
export const suggestCommand: Hook.CommandNotFound = async function ({ id, config }) {
  const names = config.commands.filter(({ hidden }) => !hidden).map((command) => command.id);
  // Of names that are equally near, one with the same letters is the likelier: two were swapped.
  const letters = (name: string): string => [...name].sort().join('');
  const [nearest = ''] = names.sort(
    (a, b) =>
      distance(id, a) - distance(id, b) ||
      distance(letters(id), letters(a)) - distance(letters(id), letters(b)),
  );
  const isNear = distance(id, nearest) <= Math.max(2, id.length / 3);
  throw noCommand(id, isNear ? didYouMean(nearest) : { say: 'see', run: ['multi', '--help'] });
};
