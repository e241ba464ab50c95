import { Help, Version } from './about.js';
import { List } from './list.js';
import { Pull, Push } from './move.js';

export const COMMANDS = { push: Push, pull: Pull, list: List, help: Help, version: Version };
