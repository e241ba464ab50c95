import type { Bytes } from '../support/bytes.js';

/** A program that writes dumps. */
export interface Producer {
  name: string;
  /** A comment of its header. */
  first: RegExp;
  /** The comment or statement that it writes when it has finished. */
  last: RegExp;
  /** Where only some versions write `last`: the statement that those start with. */
  opening?: RegExp;
  /** `last` also ends each table, so it proves only that no table was cut. */
  isPerTable?: boolean;
}

// The dumps of each table that UpdraftPlus joins restore the other settings too.
const COLLATION_RESTORED = /^\/\*!40101 SET COLLATION_CONNECTION ?= ?@OLD_/;
const SETTING_RESTORED =
  /^\/\*!\d+ SET (?:FOREIGN_KEY_CHECKS|CHARACTER_SET_CLIENT|COLLATION_CONNECTION|SQL_NOTES) ?=[^;]*@OLD_/;

export const MYSQLDUMP: Producer = {
  name: 'mysqldump',
  first: /^-- (?:MySQL|MariaDB) dump/,
  last: /^-- Dump completed/,
};

export const ALL_IN_ONE: Producer = {
  name: 'All-in-One WP Migration',
  first: /^-- All[- ]in[- ]One WP Migration SQL Dump/i,
  last: /^COMMIT/,
  opening: /^START TRANSACTION/,
  isPerTable: true,
};

const PRODUCERS: Producer[] = [
  MYSQLDUMP,
  ALL_IN_ONE,
  { name: 'wordmove', first: /^-- wordmove dump/, last: MYSQLDUMP.last },
  {
    name: 'phpMyAdmin',
    first: /^-- phpMyAdmin SQL Dump/,
    last: /^(?:COMMIT|\/\*!40101 SET COLLATION_CONNECTION=@OLD)/,
    opening: /^(?:START TRANSACTION|\/\*!40101 SET @OLD_)/,
  },
  { name: 'Adminer', first: /^-- Adminer /, last: /^-- \d{4}-\d\d-\d\d \d\d:\d\d:\d\d/ },
  { name: 'WP Migrate', first: /^# WordPress MySQL database migration/, last: /^# Add constraints back in/ },
  { name: 'Duplicator', first: /^\/\* DUPLICATOR[ -].*MYSQL SCRIPT/i, last: /^\/\* DUPLICATOR_\w*EOF / },
  {
    name: 'Navicat',
    first: /^\/\*\s+Navicat /,
    last: /^SET FOREIGN_KEY_CHECKS ?= ?1/,
    opening: /^SET FOREIGN_KEY_CHECKS = 0/,
  },
  { name: 'HeidiSQL', first: /^-- HeidiSQL /, last: SETTING_RESTORED },
  { name: 'Sequel Ace', first: /^# Sequel (?:Ace|Pro) SQL dump/, last: SETTING_RESTORED },
  { name: 'TablePlus', first: /^-- TablePlus /, last: SETTING_RESTORED },
  {
    name: 'UpdraftPlus',
    first: /^# Created by UpdraftPlus/,
    last: COLLATION_RESTORED,
    opening: /^\/\*!40101 SET @OLD_/,
  },
  { name: 'BackWPup', first: /^-- Backup with BackWPup/, last: /^-- Backup completed on/ },
];

export const findProducer = (comment: Bytes): Producer | undefined =>
  PRODUCERS.find(({ first }) => first.test(comment));
