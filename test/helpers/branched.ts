import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach } from 'vitest';
import { createWordPresses } from './project.js';

/** PHP that every snippet can use. */
const HELPERS = `wp_set_current_user(1); kses_remove_filters(); require_once ABSPATH . 'wp-admin/includes/user.php';
  add_filter('pre_wp_mail', '__return_true');
  function page($title, $more = []) { return wp_insert_post(wp_slash($more + ['post_type' => 'page', 'post_title' => $title, 'post_status' => 'publish'])); }
  function named($title) { global $wpdb; return (int) $wpdb->get_var($wpdb->prepare("SELECT ID FROM $wpdb->posts WHERE post_title = %s AND post_type <> 'revision'", $title)); }
  function image($name, $content = 'pixels', $parent = 0) {
    $folder = wp_get_upload_dir()['basedir'] . '/2031/01'; wp_mkdir_p($folder);
    foreach (["$name.png", "$name-150x150.png"] as $file) file_put_contents("$folder/$file", $content);
    $id = wp_insert_attachment(['post_title' => $name, 'post_mime_type' => 'image/png'], "$folder/$name.png", $parent);
    wp_update_attachment_metadata($id, ['width' => 300, 'height' => 300, 'file' => "2031/01/$name.png", 'sizes' => ['thumbnail' => ['file' => "$name-150x150.png", 'width' => 150, 'height' => 150]]]);
    return $id;
  }
  function customer($login) { return wp_insert_user(['user_login' => $login, 'user_pass' => 'secret', 'user_email' => "$login@mail.test", 'role' => 'subscriber']); }`;

/** Two real WordPress sites with different prefixes, made once for a file. Each test starts from the live site as it was installed. */
export function useWordPresses(servers) {
  const sites = {};
  let [installed, round] = ['', 0];
  beforeAll(async () => {
    const project = await createWordPresses(servers, { prefix: 'live_' });
    const edit = (site) => (code) => site.php(`${HELPERS} ${code}`);
    const read = (site) => (expression) => edit(site)(`echo json_encode(${expression});`).then(JSON.parse);
    Object.assign(sites, project, {
      here: edit(project.local),
      there: edit(project.staging),
      readHere: read(project.local),
      readThere: read(project.staging),
    });
    installed = (await project.succeed('db export -e staging -', { stripFinalNewline: false })).stdout;
  }, 120_000);
  beforeEach(async () => {
    sites.configure({ global: { state_dir: join(sites.folder, `state-${++round}`) } });
    for (const { sql, path, database } of [sites.local, sites.remote]) {
      await sql(`DROP DATABASE ${database.name}; CREATE DATABASE ${database.name}`);
      rmSync(join(path, 'wp-content/uploads/2031'), { recursive: true, force: true });
    }
    await sites.remote.sql(installed);
  });
  return sites;
}
