<?php

$rate = 2; // missed
