import type { TableModel } from '../../merge/model.js';
import type { NoiseFilter } from '../../merge/noise.js';
import { pickRow, readNumber, type Thing, type Things } from '../../merge/things.js';
import { groupBy } from '../../support/lists.js';

/** The subsites that a run has made and that others have written since, each with all that the run wrote for it. */
export function findUsedSubsites(
  written: readonly Thing[],
  models: readonly TableModel[],
  things: Things,
  { isNoise, isNoiseTable }: NoiseFilter,
): { name: string; prefix: string; parts: Thing[] }[] {
  const byModel = groupBy(written, ({ model }) => model);
  const isWrittenSince = (model: TableModel): boolean => {
    const ours = new Set(
      byModel.get(model)?.flatMap(({ base }) => base.map((row) => model.describeContent(row))),
    );
    const others = things.scan(
      'remote',
      model,
      (row) => !isNoise(model, row) && !ours.has(model.describeContent(row)),
    );
    return !isNoiseTable(model.name) && !others.next().done;
  };
  const made = written.filter(
    ({ model, local, remote }) => model.role === 'blogs' && remote.length > local.length,
  );
  return made.flatMap((blog) => {
    const number = readNumber(blog);
    const prefix = `${blog.model.prefix}${number}_`;
    if (!models.some((model) => model.name.startsWith(prefix) && isWrittenSince(model))) return [];
    const isPart = (thing: Thing): boolean => {
      const { blog_id: id, meta_key: key, meta_value: value } = pickRow(thing);
      return (
        id === number ||
        [thing.model.name, key].some((name) => name?.startsWith(prefix)) ||
        (key === 'primary_blog' && value === number)
      );
    };
    const { domain, path } = pickRow(blog);
    return [{ name: `the subsite ${domain}${path}`, prefix, parts: written.filter(isPart) }];
  });
}
