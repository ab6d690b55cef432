@echo off
rem Sets up, then adds canwire to PulseView and Wireshark. Arguments go to canwire install.
call "%~dp0setup.cmd"
if not "%ERRORLEVEL%"=="0" exit /b 1
"%~dp0..\.venv\Scripts\canwire.exe" install %*
exit /b %ERRORLEVEL%
