import { Help, Version } from './about.js';
import { DbExport, DbImport } from './db.js';
import { SearchReplace } from './search-replace.js';
import { History, Rollback } from './history.js';
import { Doctor, Init } from './setup.js';
import { Logs, Serve } from './around.js';
import { Branch, Merge } from './merge.js';
import { OptionsApply, OptionsUpdate, OptionsVerify } from './options.js';
import { List } from './list.js';
import { Pull, Push } from './move.js';

export const COMMANDS = {
  push: Push,
  pull: Pull,
  list: List,
  branch: Branch,
  merge: Merge,
  'options:verify': OptionsVerify,
  'options:apply': OptionsApply,
  'options:update': OptionsUpdate,
  logs: Logs,
  serve: Serve,
  init: Init,
  doctor: Doctor,
  history: History,
  rollback: Rollback,
  'search-replace': SearchReplace,
  'db:export': DbExport,
  'db:import': DbImport,
  help: Help,
  version: Version,
};
