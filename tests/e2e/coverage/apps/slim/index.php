<?php

// A till. `ran` and `missed` say what the tests' requests do to a line.

require 'Slim/autoload.php'; // ran
require __DIR__ . '/src/prices.php';

function home($about): void
{
    include __DIR__ . '/src/home.phtml'; // ran
}

$_SERVER['SCRIPT_NAME'] = '/index.php';
error_reporting(E_ALL & ~E_DEPRECATED);
$app = new Slim\App();
$app->get('/', function () {
    home(getenv('GREETING')); // ran
});
$app->get('/price/{count}', function ($request, $response, $path) {
    if ($path['count'] > 1000) { // ran
        return $response->withStatus(400); // missed
    }
    echo total((int) $path['count']); // ran
});
$app->get('/offer', function () {
    home(total(1)); // ran
});
$app->run();
