import { Help, Version } from './about.js';
import { Clone } from './clone.js';
import { DbExport, DbImport } from './db.js';
import { Doctor } from './doctor.js';
import { History } from './history.js';
import { Init } from './init.js';
import { List } from './list.js';
import { Logs } from './logs.js';
import { Branch, Merge } from './merge.js';
import { Pull, Push } from './move.js';
import { OptionsApply, OptionsUpdate, OptionsVerify } from './options.js';
import { Rollback } from './rollback.js';
import { SearchReplace } from './search-replace.js';
import { Serve } from './serve.js';
import { Diff, Status } from './status.js';

export const COMMANDS = {
  push: Push,
  pull: Pull,
  status: Status,
  diff: Diff,
  list: List,
  branch: Branch,
  merge: Merge,
  'options:verify': OptionsVerify,
  'options:apply': OptionsApply,
  'options:update': OptionsUpdate,
  logs: Logs,
  serve: Serve,
  clone: Clone,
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
