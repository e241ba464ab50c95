<?php
// Uploaded by wordmove for one run. It is safe to delete, and stops working by itself.
// It holds no password, and obeys only requests signed with a key that never left the machine of that run.
// docs/ftp.md in wordmove-ts describes the protocol.

const PUBLIC_KEY = '{{PUBLIC_KEY}}';
const CIPHER_KEY = '{{CIPHER_KEY}}';
const IDLE_SECONDS = 600;
const STEP_SECONDS = 1.5;
const STEP_BYTES = 4000000;
const FRAME_BYTES = 262144;
const GUARD = '<?php exit; ?>';

function refuse($status, $reason)
{
    http_response_code($status);
    exit("wordmove-bridge: $reason");
}

/** The reply, in numbered frames that only the sender of this very request can accept. */
class Reply
{
    private $buffer = '';
    private $frames = 0;
    private $nonce;
    public $bytes = 0;

    function __construct($nonce)
    {
        $this->nonce = $nonce;
    }

    function add($text)
    {
        $this->bytes += strlen($text);
        // In slices, so that a large value is not held twice.
        for ($start = 0; $start < strlen($text); $start += FRAME_BYTES) {
            $this->buffer .= substr($text, $start, FRAME_BYTES);
            if (strlen($this->buffer) >= FRAME_BYTES) $this->flush();
        }
    }

    function end($result)
    {
        $this->flush();
        $this->send('E' . json_encode($result, JSON_INVALID_UTF8_SUBSTITUTE));
        exit;
    }

    private function flush()
    {
        $this->send(function_exists('gzdeflate') ? 'Z' . gzdeflate($this->buffer, 1) : 'P' . $this->buffer);
        $this->buffer = '';
    }

    private function send($plain)
    {
        $iv = random_bytes(12);
        $sealed = openssl_encrypt($plain, 'aes-256-gcm', hex2bin(CIPHER_KEY), OPENSSL_RAW_DATA, $iv, $tag, $this->nonce . $this->frames);
        echo $this->frames++ ? '' : "\0wordmove\0", pack('N', strlen($sealed) + 28), $iv, $tag, $sealed;
    }
}

/** Two files outside the web root if possible: what has been done, and the SQL of the step that is arriving. */
function find_files($create)
{
    $name = '/.' . basename(__FILE__, '.php');
    foreach ([sys_get_temp_dir(), ini_get('upload_tmp_dir'), __DIR__] as $folder) {
        if ($folder && (@is_file("$folder$name.state.php") || ($create && @is_writable($folder)))) return ["$folder$name.state.php", "$folder$name.step.php"];
    }
    return [];
}

function remove_all()
{
    foreach (find_files(false) as $file) @unlink($file);
    @unlink(__FILE__);
}

function save_state($file, $state)
{
    ftruncate($file, 0);
    rewind($file);
    if (!fwrite($file, GUARD . json_encode($state, JSON_INVALID_UTF8_SUBSTITUTE)) || !fflush($file)) refuse(507, 'storage');
}

function connect($login, $setup)
{
    mysqli_report(MYSQLI_REPORT_ERROR | MYSQLI_REPORT_STRICT);
    $db = mysqli_init();
    $db->options(MYSQLI_OPT_LOCAL_INFILE, 0);
    $db->real_connect($login['host'], $login['user'], $login['password'], $login['name'], $login['port'], $login['socket']);
    foreach ($setup as $sql) $db->query($sql);
    return $db;
}

/** Runs the statements in a stream, each after its length. A read may stop early, and says how far it came. */
function run_statements($request, $stream, $reply)
{
    $started = microtime(true);
    $done = 0;
    try {
        $db = connect($request['login'], $request['setup']);
        while (strlen($head = fread($stream, 4)) === 4) {
            $rows = $db->query(stream_get_contents($stream, unpack('N', $head)[1]), MYSQLI_USE_RESULT);
            while ($rows !== true && ($row = $rows->fetch_row())) {
                foreach ($reply ? $row : [] as $index => $value) {
                    $reply->add(pack('CN', $index === 0, strlen($value ?? 'NULL')));
                    $reply->add($value ?? 'NULL');
                }
            }
            if ($db->errno) throw new Exception($db->error, $db->errno);
            $done++;
            if ($reply && ($reply->bytes > STEP_BYTES || microtime(true) - $started > STEP_SECONDS)) break;
        }
        return ['done' => $done];
    } catch (Exception $error) {
        return ['done' => $done, 'code' => $error->getCode(), 'error' => $error->getMessage()];
    }
}

ini_set('display_errors', '0');
ini_set('zend.exception_ignore_args', '1');
ignore_user_abort(true);
umask(0077);
while (ob_get_level() && @ob_end_clean());
header('Content-Type: application/octet-stream');
header('Cache-Control: no-store');

if (time() - max(filemtime(__FILE__), (int) @filemtime(find_files(false)[0] ?? __FILE__)) > IDLE_SECONDS) {
    remove_all();
    refuse(410, 'expired');
}
if (!function_exists('openssl_verify') || !class_exists('mysqli')) refuse(501, 'extensions');

// A request is a signature of 80 bytes, which starts with its own length, and what it signs: nonce, tag and ciphertext.
$body = $_SERVER['REQUEST_METHOD'] === 'POST' ? file_get_contents('php://input', false, null, 0, 4000000) : '';
$signed = (string) substr($body, 80);
if (strlen($signed) < 28 || openssl_verify($signed, substr($body, 1, ord($body[0])), PUBLIC_KEY, 'sha256') !== 1) refuse(403, 'signature');
$plain = openssl_decrypt(substr($signed, 28), 'aes-256-gcm', hex2bin(CIPHER_KEY), OPENSSL_RAW_DATA, substr($signed, 0, 12), substr($signed, 12, 16));
$reply = new Reply(substr($signed, 0, 12));
[$head, $data] = explode("\n", $plain, 2);
$request = json_decode($head, true);
if ($request['isDeflated']) $data = gzinflate($data);
unset($body, $signed, $plain);

[$state_path, $step_path] = find_files(true) ?: refuse(507, 'storage');
$state_file = @fopen($state_path, 'c+') ?: refuse(507, 'storage');
// A retry waits here until the try that it repeats has ended.
flock($state_file, LOCK_EX);
$state = json_decode((string) substr(stream_get_contents($state_file), strlen(GUARD)), true) ?: ['counter' => 0, 'step' => 0];
if ($request['counter'] <= $state['counter']) refuse(409, 'replay');
$state['counter'] = $request['counter'];
save_state($state_file, $state);

if ($request['action'] === 'hello') {
    foreach (glob(dirname($state_path) . '/.wordmove-*.st*.php') ?: [] as $old) if (time() - filemtime($old) > IDLE_SECONDS) @unlink($old);
    $reply->end(['php' => PHP_VERSION, 'canInflate' => function_exists('gzinflate')]);
}
if ($request['action'] === 'bye') {
    remove_all();
    $reply->end([]);
}
if ($request['action'] === 'read') {
    $stream = fopen('php://memory', 'w+');
    fwrite($stream, $data);
    rewind($stream);
    $reply->end(run_statements($request, $stream, $reply));
}

// A write. A step that has begun is never run again: its result is repeated, or its loss reported.
if ($request['step'] <= $state['step']) $reply->end($state['result'] ?? ['done' => 0, 'code' => 2013, 'error' => 'PHP was stopped in the middle of a step']);
$step_file = @fopen($step_path, 'c+') ?: refuse(507, 'storage');
fwrite($step_file, GUARD);
ftruncate($step_file, strlen(GUARD) + $request['offset']);
fseek($step_file, 0, SEEK_END);
if (fwrite($step_file, $data) !== strlen($data)) refuse(507, 'storage');
if (!$request['isLast']) $reply->end(['done' => 0]);

unset($data, $state['result']);
$state['step'] = $request['step'];
save_state($state_file, $state);
fseek($step_file, strlen(GUARD));
$state['result'] = run_statements($request, $step_file, null);
save_state($state_file, $state);
unlink($step_path);
$reply->end($state['result']);
