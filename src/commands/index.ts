import { Help, Version } from './about.js';
import { DbExport, DbImport } from './db.js';
import { SearchReplace } from './search-replace.js';
import { History, Rollback } from './history.js';
import { Doctor, Init } from './setup.js';
import { List } from './list.js';
import { Pull, Push } from './move.js';

export const COMMANDS = {
  push: Push,
  pull: Pull,
  list: List,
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
