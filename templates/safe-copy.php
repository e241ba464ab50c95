<?php
/**
 * Plugin Name: Wordmove safe copy
 * Description: Catches this site's mail while its database is a quiet copy. On any other database it does nothing.
 */

defined('ABSPATH') || exit;

function wordmove_catch_mail($to, $subject, $message, $headers = '')
{
    // A link to reset a password must not lie in the web root.
    $folder = sys_get_temp_dir() . '/wordmove-mail-' . substr(md5(ABSPATH), 0, 12);
    $file = $folder . '/' . gmdate('Ymd-His-') . bin2hex(random_bytes(3)) . '.eml';
    $head = ['To: ' . implode(', ', (array) $to), "Subject: $subject", trim(implode("\n", (array) $headers))];
    $is_private = @mkdir($folder, 0700) || (!is_link($folder) && @chmod($folder, 0700));
    $is_saved = $is_private && @file_put_contents($file, implode("\n", array_filter($head)) . "\n\n$message\n");
    error_log($is_saved ? "wordmove: caught mail in $file" : "wordmove: dropped mail, since $folder cannot be written");
    return true;
}

function wordmove_is_quiet()
{
    global $wpdb;
    // An object cache may still hold the options of the database before.
    $was_suppressed = $wpdb->suppress_errors();
    $mark = $wpdb->get_var("SELECT option_value FROM `{$wpdb->base_prefix}options` WHERE option_name = 'wordmove_safe_copy'");
    $wpdb->suppress_errors($was_suppressed);
    return strpos((string) $mark, '"quiet":true') !== false;
}

if (!wordmove_is_quiet()) return;

if (!function_exists('wp_mail')) {
    /** WordPress and its SMTP plugins define this only if nobody has. */
    function wp_mail($to, $subject, $message, $headers = '', $attachments = [])
    {
        return wordmove_catch_mail($to, $subject, $message, $headers);
    }
}

// For a wp_mail that was there first.
add_filter('pre_wp_mail', function ($result, $mail) {
    return wordmove_catch_mail($mail['to'], $mail['subject'], $mail['message'], $mail['headers']);
}, PHP_INT_MAX, 2);
