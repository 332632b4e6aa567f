<?php

// Measures one request with pcov, and writes what no earlier request has.

final class StumbleCoverage
{
    const FOLDER = __DIR__ . '/../..';
    const MAX_ROUTES = 500;
    const MAX_TARGET_BYTES = 2000;

    /** @var string|null The method and target, before the application changes `$_SERVER`. */
    private static $request = null;

    public static function start(): void
    {
        if (self::$request !== null) {
            return;
        }
        $target = substr($_SERVER['REQUEST_URI'] ?? '', 0, self::MAX_TARGET_BYTES);
        self::$request = trim(preg_replace('/\s+/', ' ', ($_SERVER['REQUEST_METHOD'] ?? '') . " $target"));
        if (!extension_loaded('pcov') || !ini_get('pcov.enabled')) {
            self::quietly(static function (): void {
                if (!file_exists(self::FOLDER . '/state/no-pcov') && touch(self::FOLDER . '/state/no-pcov')) {
                    self::write("problem\tphp\tit needs the extension pcov, such as Debian's php-pcov\n");
                }
            });
            return;
        }
        self::leadArtisanToTheWrapper();
        // Twice, since the application's own shutdown functions may run more lines, or exit.
        register_shutdown_function(static function (): void {
            self::report();
            register_shutdown_function([self::class, 'report']);
        });
        \pcov\start();
    }

    /** The `auto_prepend_file` that ours has replaced. */
    public static function shadowedFile(): string
    {
        $shadowed = '';
        self::quietly(static function () use (&$shadowed): void {
            $files = array_map('trim', explode(',', php_ini_loaded_file() . ',' . php_ini_scanned_files()));
            foreach (array_filter($files) as $file) {
                $text = basename($file) === 'stumble-coverage.ini' ? '' : (string) file_get_contents($file);
                if (preg_match_all('/^[ \t]*auto_prepend_file[ \t]*=.*/m', $text, $lines)) {
                    $shadowed = parse_ini_string(end($lines[0]))['auto_prepend_file'] ?? '';
                }
            }
        });
        return $shadowed;
    }

    public static function report(): void
    {
        self::quietly(static function (): void {
            $waiting = \pcov\waiting();
            $files = $waiting ? \pcov\collect(\pcov\inclusive, $waiting) : [];
            \pcov\clear();
            if (!$files) {
                return;
            }
            $records = '';
            if (!file_exists(self::FOLDER . '/state/lines')) {
                $records = "agent\tphp\t" . (strpos(PHP_SAPI, 'cli') === 0 ? PHP_BINARY : 'php') . "\n";
            }
            $ran = array_map(static function (array $lines): array {
                return array_keys($lines, 1, true);
            }, $files);
            foreach (self::news('lines', $ran) as $file => [$isFirst, $lines]) {
                if ($isFirst) {
                    // The return that ends a file stands after its last line.
                    $statements = array_diff(array_keys($files[$file]), [count(file($file) ?: []) + 1]);
                    $records .= "statements\t$file\t" . implode(',', $statements) . "\n";
                }
                $records .= "ran\t$file\t$lines\n";
            }
            $route = self::route();
            foreach ($route ? self::news($route, $ran) : [] as $file => [, $lines]) {
                $records .= "entered\t$file\t$lines\t" . self::$request . "\n";
            }
            self::write($records);
        });
    }

    /** The name of the state of this request's route, unless there are too many. */
    private static function route(): ?string
    {
        [$path, $query] = explode('?', self::$request . '?');
        $names = array_unique(explode('&', preg_replace('/=[^&]*/', '', $query)));
        sort($names);
        $name = md5(preg_replace('~[^/]*\d[^/]*~', '*', $path) . '?' . implode('&', $names));
        $state = self::FOLDER . '/state';
        return $path !== '' && (file_exists("$state/$name") || count(scandir($state)) < self::MAX_ROUTES) ? $name : null;
    }

    /**
     * By file: whether it is new to the state called `$name`, and which of its lines are. The state has a byte for each
     * line. If two requests write it at once, some lines are only told twice.
     */
    private static function news(string $name, array $ran): array
    {
        $path = self::FOLDER . "/state/$name";
        $known = unserialize((string) file_get_contents($path), ['allowed_classes' => false]) ?: [];
        $news = [];
        foreach ($ran as $file => $lines) {
            $marks = $known[$file] ?? ' ';
            $new = [];
            foreach ($lines as $line) {
                if (($marks[$line] ?? ' ') === ' ') {
                    $marks[$line] = 'x';
                    $new[] = $line;
                }
            }
            if ($new || !isset($known[$file])) {
                $news[$file] = [!isset($known[$file]), implode(',', $new)];
                $known[$file] = $marks;
            }
        }
        $draft = "$path-" . getmypid();
        if ($news && file_put_contents($draft, serialize($known))) {
            rename($draft, $path);
        }
        return $news;
    }

    private static function write(string $records): void
    {
        if ($records !== '') {
            file_put_contents(self::FOLDER . '/records', $records, FILE_APPEND | LOCK_EX);
        }
    }

    /** `artisan serve` starts `php -S` with the program that Symfony's PhpExecutableFinder takes from PHP_BINARY. */
    private static function leadArtisanToTheWrapper(): void
    {
        if (PHP_SAPI === 'cli' && basename($_SERVER['argv'][0] ?? '') === 'artisan' && !getenv('PHP_BINARY')) {
            foreach (['PHP_BINARY' => __DIR__ . '/php', 'STUMBLE_PHP' => PHP_BINARY] as $name => $value) {
                putenv("$name=$value");
                $_SERVER[$name] = $value;
            }
        }
    }

    /** Nothing that goes wrong here reaches the application's handlers, its log or its limit on memory. */
    private static function quietly(callable $work): void
    {
        set_error_handler(static function (): bool {
            return true;
        });
        $limit = function_exists('ini_set') ? ini_set('memory_limit', '-1') : false;
        try {
            $work();
        } catch (\Throwable $ignored) {
            // This request's lines stay untold.
        }
        if ($limit !== false) {
            ini_set('memory_limit', $limit);
        }
        restore_error_handler();
    }
}
