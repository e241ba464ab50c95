import * as z from 'zod';
import { isBelow } from '../../files/mirror.js';
import type { Site } from '../../site/site.js';
import { mayHaveChangedDatabase, type FolderRecord, type Run } from '../../snapshot/history.js';
import type { Bytes } from '../../support/bytes.js';

export const RUN_ID = /^\d{8}-\d{6}-[\da-f]{4}$/;

const LONGEST_LINE = 1000;

const line = z.string().transform((text) => text.slice(0, LONGEST_LINE).replace(/[\0-\x1f\x7f-\x9f]/g, '?'));
const below = z.string().refine(isBelow);

const recordSchema = z.object({
  format: z.literal(1),
  id: z.string().regex(RUN_ID),
  command: line,
  startedAt: z.iso.datetime(),
  status: z.enum(['running', 'done', 'failed', 'interrupted']),
  hasBackup: z.boolean(),
  summary: line.optional(),
  by: line,
  commit: line.optional(),
  database: z.enum(['tables', 'rows']).optional(),
  spared: z.object({ keepsFiles: z.boolean().optional(), keepsDatabase: z.boolean().optional() }).optional(),
  folders: z.array(
    z.object({
      name: z.string().regex(/^\w[\w%.!~*'()-]*$/),
      base: below,
      created: z.int().min(0),
      saved: z.int().optional(),
    }),
  ),
});

const pathsSchema = z.record(z.string(), z.array(below));

/** A run as other machines get to know it. A folder goes by its component, so that it can name no other place. */
export function toRecord(run: Run): z.input<typeof recordSchema> {
  const { id, command, startedAt, status, hasBackup, summary, by = '', commit, spared, database } = run;
  return {
    format: 1,
    ...{ id, command, startedAt, status, hasBackup, summary, by, commit, spared },
    database: mayHaveChangedDatabase(run) ? (database?.isRowByRow ? 'rows' : 'tables') : undefined,
    folders: run.folders.flatMap(({ name, base, created, saved }) =>
      base ? [{ name, base, created: created.length, saved }] : [],
    ),
  };
}

/** Undefined for a record that is damaged, of a later format, or names anything but the site's folders. */
export function fromRecord(record: unknown, site: Site): Run | undefined {
  const { data } = recordSchema.safeParse(record);
  const folders = data?.folders.flatMap((folder) => locateFolder(folder, site) ?? []);
  if (!data || folders?.length !== data.folders.length) return undefined;
  const { id, command, startedAt, status, hasBackup, summary, by, commit, spared, database } = data;
  const { name: environment, host } = site;
  return {
    ...{ id, environment, command, startedAt, status, hasBackup, summary, by, commit, spared, host, folders },
    pid: 0,
    backupDir: site.environment.backup_dir,
    elsewhere: { database },
  };
}

export const parsePaths = (paths: unknown): Record<string, Bytes[]> | undefined =>
  pathsSchema.safeParse(paths).data;

function locateFolder(
  { name, base, created, saved }: z.output<typeof recordSchema>['folders'][number],
  site: Site,
): FolderRecord | undefined {
  const [component = '', ...names] = base.split('/');
  if (!Object.hasOwn(site.layout, component)) return undefined;
  const top = site.locate(component as keyof Site['layout']);
  const upward = [...names.map((_, index) => [top, ...names.slice(0, names.length - index)].join('/')), top];
  return {
    name,
    base,
    saved,
    folder: upward[0] ?? top,
    created: upward.slice(0, created).filter((path) => path !== site.root),
  };
}
