<?php

// Stands in for the router of `php -S`, before which PHP runs no `auto_prepend_file`.

require_once __DIR__ . '/agent.php';
StumbleCoverage::start();
// Where no file matches the request, PHP names the router.
if (($_SERVER['SCRIPT_FILENAME'] ?? '') === __FILE__) {
    $_SERVER['SCRIPT_FILENAME'] = getenv('STUMBLE_PHP_ROUTER');
}

return require realpath(getenv('STUMBLE_PHP_ROUTER'));
