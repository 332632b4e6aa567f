<?php

// The `auto_prepend_file`: starts the agent, and then runs the application's own.

require_once __DIR__ . '/agent.php';
StumbleCoverage::start();
if (StumbleCoverage::shadowedFile() !== '') {
    require StumbleCoverage::shadowedFile();
}
