<?xml version='1.0' encoding='utf-8'?>
<testsuites name="edtc" tests="3" failures="1" errors="0" time="1.358">
  <testsuite name="edtc" tests="3" failures="1" errors="0" time="1.358" skipped="0">
    <testcase classname="edtc" name="suite/own-code.toml" file="suite/own-code.toml" time="0.426">
      <system-out>PASS  suite/own-code.toml  (spent = 1)</system-out>
      <system-err>warning: the scheme was beaten; if that is meant, expect correct = false</system-err>
    </testcase>
    <testcase classname="edtc" name="suite/resend.toml" file="suite/resend.toml" time="0.463">
      <failure message="spent: expected 999, actual 0">FAIL  suite/resend.toml  (attack none, spent 0 of 4)
  BAD spent  expected 999  actual 0</failure>
    </testcase>
    <testcase classname="edtc" name="suite/says.toml" file="suite/says.toml" time="0.469">
      <system-out>PASS  suite/says.toml  (correct = true, spent = 2)</system-out>
    </testcase>
  </testsuite>
</testsuites>
