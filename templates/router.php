<?php
// The router of `wordmove serve`. WordPress is told that it runs at its stored address, and that address is
// translated on the way in and out. So the site needs no change, and what it saves keeps the stored address.

/** Which files a visitor may have. Paths start at the site's root. */
final class WordmoveGate
{
    const NEVER_SERVED = '~/\.|/movefile(?![^/]*\.(png|jpe?g|svg|webp)$)[^/]*$|/options/[^/]*\.ya?ml$|/wp-config[^/]*$|/(php_)?error_?log$|\.(sql|dump|log|env)(?![^/]*\.(js|css|png|jpe?g|svg|webp)$)([.\~_-][^/]*)?$|\\\\|\x00~i';
    const FOR_PAGES = '~\.(css|xsl|[cm]?js|map|wasm|html?|pdf|webmanifest
        |a?png|jpe?g|jfif|gif|webp|avif|jxl|hei[cf]|svgz?|ico|cur|bmp|tiff?|lottie|riv|glb|gltf
        |woff2?|[ot]tf|ttc|eot|bcmap|ftl
        |mp[34]|m4[avs]|aac|flac|wav|og[agv]|opus|webm|mov|m3u8|mpd|vtt|srt)$~ixD';

    // Data is served by its name or its place, since exports and credentials come in the same formats.
    const WELL_KNOWN_DATA = '~/((robots|(app-)?ads|humans|security|llms(-full)?|license)\.txt|manifest\.json
        |([\w-]*sitemap[\w-]*|browserconfig|wlwmanifest|opensearch)\.xml)$~ixD';
    const DATA_OF_CODE = '~/(themes|(mu-)?plugins|languages|wp-includes|wp-admin)/.*\.json$
        |/(assets?|static|public|dist|build|js|css|fonts?|images?|img)/.*\.(json|xml|txt)$~ixD';
    const PRIVATE_DATA = '~(?<![a-z])(composer|auth|package|shrinkwrap|installed|credentials?|secrets?|passwords?|tokens?|keys?
        |service.?account|adminsdk|s?ftp|env|db|database|dumps?|backups?|exports?|wordpress\.\d+)(?![a-z])[^/]*$
        |(?<!/plugins)/(backups?|exports?|dumps?|private|secrets?)/~ixD';

    const PRIVATE_UPLOAD = '~(movefile|wp-config)[^/]*$
        |\.((my|pg|p)?sql(ite\d?|gz)?|mariadb|db3?|dmp|wpress|bak|ya?ml|php\d?|phtml|phar)([.\~_-][^/]*)?$
        |((?<![a-z])(db|database|(my)?(sql)?dump|(my)?sql)(backups?)?(?![a-z])[^/]*|backups?[^/]*/.*)\.(t?gz|bz2|xz|zst|zip|7z|tar)$
        |\.(pem|ppk|p12|pfx)$|/id_(rsa|dsa|ecdsa|ed25519)[^/]*$
        |(?<![a-z])(auth|credentials?|secrets?|passwords?|(api|private).?keys?|service.?account|adminsdk)(?![a-z])[^/]*\.json$~ixD';

    /** A file has to pass under the name that was asked for, and under the one that its links lead to. */
    static function allows($path, $isScript)
    {
        ['root' => $root, 'uploads' => $uploads, 'movefile' => $movefile] = WordmoveRouter::$settings;
        $real = realpath($root . $path);
        if (!$real || $real === realpath($movefile)) return false;
        $realUploads = realpath($root . $uploads);
        $leadsToUploads = $realUploads && self::isWithin($real, $realUploads) && !self::isWithin(realpath($root), $realUploads);
        return self::allowsName($path, $isScript, strpos($path, $uploads) === 0)
            && self::allowsName(self::follow($path), $isScript, $leadsToUploads);
    }

    private static function allowsName($path, $isScript, $isUpload)
    {
        if (preg_match(self::NEVER_SERVED, $path)) return false;
        if ($isScript) return preg_match('~\.php$~iD', $path);
        if (preg_match(self::FOR_PAGES, $path)) return true;
        $names = [$path, preg_replace('~([a-z])([A-Z])~', '$1-$2', $path)];
        if (preg_grep(self::PRIVATE_UPLOAD, $names)) return false;
        if ($isUpload) return true;
        return (preg_match(self::WELL_KNOWN_DATA, $path) || preg_match(self::DATA_OF_CODE, $path))
            && !preg_grep(self::PRIVATE_DATA, $names);
    }

    /** Where a path leads, as a path of the site. The folders above the site, or above one that is linked in, do not count. */
    private static function follow($path)
    {
        ['root' => $root, 'uploads' => $uploads] = WordmoveRouter::$settings;
        $folder = realpath($root);
        $places = [$folder => ''];
        if (is_dir($root . $uploads)) $places += [realpath($root . $uploads) => rtrim($uploads, '/')];
        $named = $place = '';
        foreach (explode('/', substr($path, 1)) as $part) {
            $named .= "/$part";
            $target = realpath("$folder/$part");
            if (!is_link("$folder/$part")) $place .= "/$part";
            elseif (!is_dir($target)) $place = self::findPlace($target, $places) ?? self::dropCommonFolders($target, $folder);
            elseif (self::isComponent($named, $target)) $places += [$target => $place .= "/$part"];
            else $places += [$target => $place = self::findPlace($target, $places) ?? "$place/" . basename($target)];
            $folder = $target;
        }
        return $place;
    }

    /** Uploads, themes and plugins are what they are wherever they are kept. */
    private static function isComponent($named, $target)
    {
        return strpos(WordmoveRouter::$settings['uploads'], "$named/") === 0
            || (preg_match('~/(themes|(mu-)?plugins)(/[^/]+)?$~D', $named) && strpos(basename($target), '.') !== 0);
    }

    private static function findPlace($target, $places)
    {
        // The deepest folder first.
        krsort($places, SORT_STRING);
        foreach ($places as $folder => $place) if (self::isWithin($target, $folder)) return $place . substr($target, strlen($folder));
        return null;
    }

    private static function dropCommonFolders($target, $folder)
    {
        while (!self::isWithin($target, $folder)) $folder = dirname($folder);
        return substr($target, strlen(rtrim($folder, '/')));
    }

    private static function isWithin($path, $folder)
    {
        return strpos("$path/", rtrim($folder, '/') . '/') === 0;
    }
}

final class WordmoveRouter
{
    const FORBIDDEN = 'This file is never served.';
    const REWRITTEN_TYPES = '~^content-type:\s*(text/|application/([\w.-]+\+)?(json|xml|javascript))~i';

    public static $settings;
    private static $stored;
    private static $actual;

    /** Gives the script to run, or false for a file that PHP's server can send, or true if it has answered. */
    static function route()
    {
        $settings = self::$settings = json_decode(getenv('WORDMOVE_SERVE'), true);
        $host = strtolower($_SERVER['HTTP_HOST'] ?? '');
        $name = preg_replace('~:\d+$~', '', $host);
        if (!preg_match('~^([a-z0-9._-]+|\[::1\])(:\d+)?$~D', $host) || !preg_match("~{$settings['allowed']}~D", $name)) {
            return self::refuse(403, 'This host name is not allowed. Start wordmove serve with --allow-host.');
        }
        $path = preg_replace('~/+~', '/', rawurldecode(explode('?', $_SERVER['REQUEST_URI'])[0]));
        if (strpos("$path/", "{$settings['base']}/") !== 0) return self::redirect("{$settings['base']}/");
        $path = substr($path, strlen($settings['base'])) ?: '/';
        // A network's subsites share the core's files.
        if (!file_exists($settings['root'] . str_replace("\0", '', $path))) $path = preg_replace('~^/[\w-]+(?=/wp-(admin|includes|content|[\w-]+\.php))~', '', $path);
        $file = $settings['root'] . $path;
        if (preg_match(WordmoveGate::NEVER_SERVED, rtrim($path, '/'))) return self::refuse(403, self::FORBIDDEN);
        // PHP remembers where a link led in earlier requests.
        clearstatcache(true);

        self::masquerade($host, $name);
        if (is_dir($file) && substr($path, -1) !== '/') return self::redirect(preg_replace('~^/*([^?]*)~', '/$1/', $_SERVER['REQUEST_URI'], 1));
        if (is_dir($file) && is_file("{$file}index.php")) $path .= 'index.php';
        elseif (is_dir($file) && is_file("{$file}index.html")) [$path, $file] = ["{$path}index.html", "{$file}index.html"];
        preg_match_all('~\.php\K(?=/|$)~iD', $path, $ends, PREG_OFFSET_CAPTURE);
        foreach ($ends[0] as [, $end]) {
            if (is_file($settings['root'] . substr($path, 0, $end))) return self::prepare(substr($path, 0, $end), (string) substr($path, $end));
        }
        if (is_file($file)) return WordmoveGate::allows($path, false) ? self::send($file) : self::refuse(403, self::FORBIDDEN);
        if (strpos($path, $settings['uploads']) !== 0) return self::prepare('/index.php', '');
        $rest = implode('/', array_map('rawurlencode', explode('/', substr($path, strlen($settings['uploads'])))));
        return isset($settings['remoteUploads']) ? self::redirect("{$settings['remoteUploads']}/$rest") : self::refuse(404, 'No such upload.');
    }

    private static function masquerade($host, $name)
    {
        $isSecure = strtolower(trim(explode(',', $_SERVER['HTTP_X_FORWARDED_PROTO'] ?? '')[0])) === 'https';
        [$scheme, $stored] = explode('://', self::$settings['origin']);
        [self::$stored, self::$actual] = [[$scheme, $stored], [$isSecure ? 'https' : 'http', $host]];
        // In a network, one.localhost stands for the subsite "one", if the name above it is allowed too.
        [$label, $above] = explode('.', $name, 2) + ['', ''];
        if (self::$settings['isSubdomainNetwork'] && preg_match('~' . self::$settings['allowed'] . '~D', $above)) {
            [self::$stored[1], self::$actual[1]] = [preg_replace('~^www\.~', '', $stored), substr($host, strlen($label) + 1)];
            $stored = "$label." . self::$stored[1];
        }
        $inward = fn($value) => self::translate($value, self::$actual, self::$stored);
        foreach ([&$_GET, &$_POST, &$_REQUEST] as &$values) array_walk_recursive($values, function (&$value) use ($inward) { $value = $inward($value); });
        foreach (['REQUEST_URI', 'QUERY_STRING', 'HTTP_REFERER', 'HTTP_ORIGIN'] as $key) if (isset($_SERVER[$key])) $_SERVER[$key] = $inward($_SERVER[$key]);
        // The REST API takes its body from here if it is set.
        if (stripos($_SERVER['CONTENT_TYPE'] ?? '', 'json') !== false) $GLOBALS['HTTP_RAW_POST_DATA'] = $inward(file_get_contents('php://input'));
        $_SERVER = ['HTTP_HOST' => $stored, 'SERVER_NAME' => explode(':', $stored)[0], 'HTTPS' => $scheme === 'https' ? 'on' : 'off', 'HTTP_X_FORWARDED_PROTO' => $scheme] + $_SERVER;
        $_SERVER['SERVER_PORT'] = explode(':', $stored)[1] ?? ($scheme === 'https' ? '443' : '80');
        unset($_SERVER['HTTP_X_FORWARDED_HOST']);
    }

    /** Replaces an origin whether it is plain, escaped for JSON or percent-encoded. */
    private static function translate($text, $from, $to)
    {
        $label = self::$settings['isSubdomainNetwork'] ? '((?:[\w-]+\.)?)' : '()';
        $host = str_replace('\:', '(?::|%3A)', preg_quote($from[1], '~'));
        return preg_replace_callback("~(https?(?::|%3A))?((?:\\\\{0,7}/|%2F){2})$label$host(?![\w-]|\.\w|(?::|%3A)\d)~i", function ($found) use ($to) {
            $colon = $found[2][0] === '%' ? '%3A' : ':';
            return ($found[1] ? $to[0] . $colon : '') . $found[2] . $found[3] . str_replace(':', $colon, $to[1]);
        }, $text) ?? $text;
    }

    static function translateOutput($body)
    {
        $types = preg_grep('~^content-type:~i', headers_list());
        return !$types || preg_grep(self::REWRITTEN_TYPES, $types) ? self::translate($body, self::$stored, self::$actual) : $body;
    }

    static function translateHeaders()
    {
        $headers = preg_grep('~^content-length:~i', headers_list(), PREG_GREP_INVERT);
        $status = http_response_code();
        header_remove();
        foreach ($headers as $header) {
            if (stripos($header, 'set-cookie:') !== 0) header(self::translate($header, self::$stored, self::$actual), false, $status);
            else header(preg_replace('~;\s*(domain=[^;]*|secure)(?=;|$)~i', '', $header) . (self::$actual[0] === 'https' ? '; secure' : ''), false, $status);
        }
    }

    private static function prepare($script, $pathInfo)
    {
        if (!is_file(self::$settings['root'] . $script)) return self::refuse(404, 'The site has no index.php.');
        if (!WordmoveGate::allows($script, true)) return self::refuse(403, self::FORBIDDEN);
        $name = self::$settings['base'] . $script;
        $_SERVER = ['SCRIPT_FILENAME' => self::$settings['root'] . $script, 'SCRIPT_NAME' => $name, 'PHP_SELF' => $name . $pathInfo, 'PATH_INFO' => $pathInfo] + $_SERVER;
        // WordPress calls itself at the stored address, where another server or none may be.
        $toUs = fn($request) => ['url' => self::translate($request['url'], self::$stored, ['http', '127.0.0.1:' . self::$settings['port']])] + $request;
        $GLOBALS['wp_filter']['cron_request'][10][] = ['function' => $toUs, 'accepted_args' => 1];
        $GLOBALS['wp_filter']['got_url_rewrite'][10][] = ['function' => fn() => true, 'accepted_args' => 0];
        header_register_callback([self::class, 'translateHeaders']);
        ob_start([self::class, 'translateOutput']);
        chdir(dirname($_SERVER['SCRIPT_FILENAME']));
        return $_SERVER['SCRIPT_FILENAME'];
    }

    private static function send($file)
    {
        $extension = strtolower(pathinfo($file, PATHINFO_EXTENSION));
        // PHP's server looks for the file anew, so it may go on only if it has found the one that was judged.
        if ($extension !== 'css' && realpath($_SERVER['SCRIPT_FILENAME']) === realpath($file)) return false;
        $types = ['css' => 'text/css', 'js' => 'text/javascript', 'mjs' => 'text/javascript', 'wasm' => 'application/wasm', 'svg' => 'image/svg+xml', 'html' => 'text/html', 'png' => 'image/png', 'jpg' => 'image/jpeg'];
        header('Content-Type: ' . ($types[$extension] ?? 'application/octet-stream'));
        // Page builders write the stored address into their style sheets.
        if ($extension === 'css') echo self::translate(file_get_contents($file), self::$stored, self::$actual);
        else readfile($file);
        return true;
    }

    private static function redirect($location)
    {
        header("Location: $location", true, 302);
        return true;
    }

    private static function refuse($status, $message)
    {
        header('Content-Type: text/plain', true, $status);
        echo "$message\n";
        return true;
    }
}

/** WordPress and its SMTP plugins define this only if nobody has. */
function wp_mail($to, $subject, $message, $headers = '', $attachments = [])
{
    $list = fn($values, $glue) => implode($glue, (array) $values);
    $file = WordmoveRouter::$settings['mail'] . '/' . gmdate('Ymd-His-') . bin2hex(random_bytes(3)) . '.eml';
    $head = ['To: ' . $list($to, ', '), "Subject: $subject", trim($list($headers, "\n")), $attachments ? 'X-Attachments: ' . $list($attachments, ', ') : ''];
    error_log("wordmove: caught mail in $file", 4);
    return file_put_contents($file, implode("\n", array_filter($head)) . "\n\n" . WordmoveRouter::translateOutput($message) . "\n") !== false;
}

$wordmove_script = WordmoveRouter::route();
if (is_bool($wordmove_script)) return $wordmove_script;
// At the top level, since WordPress's files expect their variables to be global.
require $wordmove_script;
